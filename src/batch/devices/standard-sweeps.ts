/** The two standard sweeps. Each takes the number of runs. */
export const SWEEPS = {
  'Lorenz, rk4': (runs: number) => `x' = sigma*(y - x); y' = x*(rho - z) - y; z' = x*y - beta*z
    x(0) = 1; y(0) = 0; z(0) = 0; sigma = 10; beta = 8/3; rho = 28
    @time 0 to 1; @sweep rho = linspace(0, 21, ${runs}); @solver method = rk4, dt = 0.001; @save none`,
  'Van der Pol, dopri5': (runs: number) => `x' = v; v' = mu*(1 - x^2)*v - x; x(0) = 2; v(0) = 0; mu = 1
    @time 0 to 20; @sweep x(0) = linspace(1, 2, ${runs / 512}); @sweep mu = linspace(1, 3, 512)
    @solver method = dopri5, rtol = 1e-3, atol = 1e-6; @save none`
};
