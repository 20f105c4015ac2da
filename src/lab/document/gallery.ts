/** Classic models. Each text opens with its name and its source. */
export const GALLERY: readonly string[] = [
  `# Van der Pol oscillator
# van der Pol (1926), Phil. Mag. 2, 978-992
x' = v
v' = mu*(1 - x^2)*v - x
x(0) = 2 in [-3, 3]
v(0) = 0 in [-5, 5]
mu = 1.5 in [0.1, 10]

@time 0 to 40
@measure period(x), max(x)`,

  `# Lorenz attractor
# Lorenz (1963), J. Atmos. Sci. 20, 130-141
x' = sigma*(y - x)
y' = x*(rho - z) - y
z' = x*y - beta*z
x(0) = 1; y(0) = 0; z(0) = 0
sigma = 10 in [0, 20]
rho = 28 in [0, 60]
beta = 8/3 in [0.5, 5]

@time 0 to 40
@save every 0.01
@measure max(z)
@plot z vs y vs x`,

  `# Rössler attractor
# Rössler (1976), Phys. Lett. A 57, 397-398
x' = -y - z
y' = x + a*y
z' = b + z*(x - c)
x(0) = 1; y(0) = 1; z(0) = 0
a = 0.2 in [0, 0.35]
b = 0.2 in [0.1, 2]
c = 5.7 in [2, 7]

@time 0 to 300
@settle 100
@save every 0.05
@measure peak_values(x, 16)
@plot y vs x`,

  `# Lotka-Volterra predator and prey
# Volterra (1926), Nature 118, 558-560
prey' = a*prey - b*prey*predators
predators' = d*prey*predators - c*predators
prey(0) = 10 in [0, 40]
predators(0) = 5 in [0, 15]
a = 1.1 in [0.1, 2]; b = 0.4 in [0.1, 1]
c = 0.4 in [0.1, 1]; d = 0.1 in [0.02, 0.5]

@time 0 to 50
@measure period(prey)`,

  `# SIR epidemic
# Kermack and McKendrick (1927), Proc. R. Soc. A 115, 700-721
S' = -beta*S*I
I' = beta*S*I - gamma*I
R' = gamma*I
S(0) = 1 - I(0); I(0) = 1e-3 in log[1e-6, 0.1]; R(0) = 0
beta = R0*gamma
R0 = 2.5 in [0.5, 8]
gamma = 0.2 {1/day} in [0.05, 1]

@time 0 to 120 {day}
@measure max(I), final(R)`,

  `# Hodgkin-Huxley axon
# Hodgkin and Huxley (1952), J. Physiol. 117, 500-544, with rest at -65 mV
C*V' = I - g_Na*m^3*h*(V - 50) - g_K*n^4*(V + 77) - g_L*(V + 54.387)
m' = 0.1*(V + 40)/(1 - exp(-(V + 40)/10))*(1 - m) - 4*exp(-(V + 65)/18)*m
h' = 0.07*exp(-(V + 65)/20)*(1 - h) - h/(1 + exp(-(V + 35)/10))
n' = 0.01*(V + 55)/(1 - exp(-(V + 55)/10))*(1 - n) - 0.125*exp(-(V + 65)/80)*n
V(0) = -65 {mV} in [-90, 50]
m(0) = 0.053; h(0) = 0.596; n(0) = 0.318
I = 10 {uA/cm^2} in [0, 50]
g_Na = 120 {mS/cm^2} in [60, 200]
g_K = 36 {mS/cm^2} in [10, 60]
g_L = 0.3 {mS/cm^2}
C = 1 {uF/cm^2} in [0.5, 2]

@time 0 to 100 {ms}
@measure crossings(V, 0)`,

  `# FitzHugh-Nagumo neuron
# FitzHugh (1961), Biophys. J. 1, 445-466
v' = v - v^3/3 - w + I
w' = epsilon*(v + a - b*w)
v(0) = -1 in [-2.5, 2.5]
w(0) = -0.5 in [-1, 2]
I = 0.5 in [0, 2]
epsilon = 0.08 in log[0.01, 1]
a = 0.7; b = 0.8

@time 0 to 200
@measure max(v), period(v)`,

  `# Izhikevich spiking neuron
# Izhikevich (2003), IEEE Trans. Neural Netw. 14, 1569-1572
v' = 0.04v^2 + 5v + 140 - u + I
u' = a*(b*v - u)
when v > 30: v = c, u = u + d
v(0) = -65 {mV}; u(0) = b*v(0)
I = 10 in [0, 30]
a = 0.02 in [0.01, 0.1]; b = 0.2 in [0.1, 0.3]
c = -50 {mV} in [-70, -45]; d = 2 in [0, 8]

@time 0 to 300 {ms}
@save every 0.05
@measure peak_count(v)`,

  `# Brusselator
# Prigogine and Lefever (1968), J. Chem. Phys. 48, 1695-1700
x' = A + x^2*y - (B + 1)*x
y' = B*x - x^2*y
x(0) = 1 in [0, 4]; y(0) = 1 in [0, 5]
A = 1 in [0.5, 2]
B = 3 in [0.5, 5]

@time 0 to 40
@measure max(x) - min(x)`,

  `# Robertson's stiff kinetics
# Robertson (1966), in Numerical Analysis: An Introduction, 178-182
A' = -k1*A + k3*B*C
B' = k1*A - k3*B*C - k2*B^2
C' = k2*B^2
A(0) = 1; B(0) = 0; C(0) = 0
k1 = 0.04 in log[0.004, 0.4]
k2 = 3e7 in log[3e6, 3e8]
k3 = 1e4 in log[1e3, 1e5]

@time 0 to 1000
@measure first_crossing(C, 0.5)`,

  `# Repeated oral doses
# Gibaldi and Perrier (1982), Pharmacokinetics, 2nd edition, chapter 3
gut' = -k_a*gut
C' = k_a*gut/V - k_e*C
at 0 every interval: gut = gut + dose
gut(0) = 0 {mg}; C(0) = 0 {mg/L}
dose = 100 {mg} in [10, 400]
interval = 12 {h} in [4, 24]
k_a = 1 {1/h} in log[0.1, 5]
k_e = 0.1 {1/h} in log[0.01, 1]
V = 30 {L}

@time 0 to 96 {h}
@measure max(C), mean(C)
@plot C`,

  `# Driven Duffing oscillator
# Duffing (1918), Erzwungene Schwingungen bei veränderlicher Eigenfrequenz
x'' + delta*x' - x + x^3 = F*cos(omega*t)
x(0) = 1; x'(0) = 0
delta = 0.3 in [0, 1]
F = 0.5 in [0, 0.7]
omega = 1.2 in [0.5, 2]

@time 0 to 200
@save every 0.05
@measure std(x)
@plot x' vs x`
];

export const titleOf = (text: string): string => text.slice(2, text.indexOf('\n'));
