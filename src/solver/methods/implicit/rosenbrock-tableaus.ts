import { fromNested } from '../explicit/hairer-dense';
import { dot, inverse, leastNorm, rowSums, type Matrix } from '../matrices';
import type { RosenbrockTableau } from './rosenbrock';

/** Dense output as in RODAS: s*(result + (1 - s)*(r0 + s*(r1 + s*r2))). */
const rodasDense = (order: number, b: readonly number[], rows: Matrix) => ({
  order,
  terms: fromNested([b, ...rows], ['s', '1 - s', 's', 's'])
});

/** From the form in which papers give a method: stage weights `alpha`, and the Jacobian's weights `gammas`. */
function fromStandard(alpha: Matrix, gammas: Matrix, weights: { b: number[]; error: number[]; terms: number[][] }) {
  const back = inverse(gammas)!;
  const convert = (row: readonly number[]) =>
    back
      .map((_, j) =>
        dot(
          row,
          back.map(entries => entries[j])
        )
      )
      .map(x => (Math.abs(x) < 1e-14 ? 0 : x));
  return {
    gamma: gammas[0][0],
    a: alpha.map(convert),
    c: back.map((row, i) => row.slice(0, i).map(entry => -entry)),
    shares: rowSums(alpha),
    timeWeights: rowSums(gammas),
    b: convert(weights.b),
    error: { weights: convert(weights.error), order: 2 },
    interpolant: { order: 2, terms: weights.terms.map(convert) }
  };
}

const D = 1 / (2 + Math.SQRT2);
const E32 = 6 + Math.SQRT2;

export const rosenbrock23: RosenbrockTableau = {
  name: 'rosenbrock23',
  aliases: ['ode23s'],
  citation: 'Shampine and Reichelt (1997), SIAM J. Sci. Comput. 18, 1-22',
  order: 2,
  ...fromStandard([[], [1 / 2], [0, 1]], [[D], [-D, D], [(E32 - 2) * D, -E32 * D, D]], {
    b: [0, 1, 0],
    error: [1 / 6, -1 / 3, 1 / 6],
    terms: [
      [1, -2 * D],
      [-1, 1]
    ].map(row => row.map(weight => weight / (1 - 2 * D)))
  })
};

function ros3pCoefficients() {
  const g = 1 / 2 + Math.sqrt(3) / 6;
  const [alpha, gammas, b] = [
    [[], [1], [1, 0]],
    [[g], [-1, g], [-g, 1 / 2 - 2 * g, g]],
    [2 / 3, 0, 1 / 3]
  ];
  // No interpolant is published. This one has order 2, for stiff components too.
  const back = inverse(gammas.map((row, i) => row.map((entry, j) => entry + (alpha[i][j] ?? 0))))!;
  const second = leastNorm(
    [
      [[1, 1, 1], 0],
      [rowSums(gammas).map((sum, i) => sum + rowSums(alpha)[i]), 1 / 2],
      [back.map(row => dot(row, [0, 1, 1])), 1]
    ],
    3
  )!;
  return fromStandard(alpha, gammas, {
    b,
    error: b.map(weight => weight - 1 / 3),
    terms: [b.map((weight, j) => weight - second[j]), second]
  });
}

export const ros3p: RosenbrockTableau = {
  name: 'ros3p',
  citation: 'Lang and Verwer (2001), BIT 41, 731-738',
  order: 3,
  ...ros3pCoefficients(),
  // Its own estimate is 0 for every linear system with constant coefficients.
  denseWeight: 1
};

const RODAS3P = [2.90625, 3.375, 0.40625];

export const rodas3p: RosenbrockTableau = {
  name: 'rodas3p',
  citation: 'Steinebach (2024), Rosenbrock methods within OrdinaryDiffEq.jl, Proc. JuliaCon',
  order: 3,
  gamma: 1 / 3,
  a: [[], [4 / 3], [], RODAS3P, RODAS3P],
  c: [[], [-4], [8.25, 6.75], [1.21875, -5.0625, -1.96875], [4.03125, -15.1875, -4.03125, 6]],
  shares: [0, 4 / 9, 0, 1, 1],
  timeWeights: [1 / 3, -1 / 9, 1, 0, 0],
  b: [...RODAS3P, 0, 1],
  error: { weights: [0, 0, 0, -1, 1], order: 2 },
  interpolant: rodasDense(
    3,
    [...RODAS3P, 0, 1],
    [
      [1.78125, 6.75, 0.15625, -6, -1],
      [4.21875, -15.1875, -3.09375, 9, 0]
    ]
  )
};

const RODAS4 = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895];

export const rodas4: RosenbrockTableau = {
  name: 'rodas4',
  aliases: ['rodas'],
  citation: 'Hairer and Wanner (1996), Solving Ordinary Differential Equations II, VI.4',
  order: 4,
  gamma: 0.25,
  a: [
    [],
    [1.544],
    [0.9466785280815826, 0.2557011698983284],
    [3.314825187068521, 2.896124015972201, 0.9986419139977817],
    RODAS4,
    [...RODAS4, 1]
  ],
  c: [
    [],
    [-5.6688],
    [-2.430093356833875, -0.2063599157091915],
    [-0.1073529058151375, -9.594562251023355, -20.47028614809616],
    [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616],
    [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054]
  ],
  shares: [0, 0.386, 0.21, 0.63, 1, 1],
  timeWeights: [0.25, -0.1043, 0.1035, -0.0362, 0, 0],
  b: [...RODAS4, 1, 1],
  error: { weights: [0, 0, 0, 0, 0, 1], order: 3 },
  interpolant: rodasDense(
    3,
    [...RODAS4, 1, 1],
    [
      [10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823, 1.025137723295662],
      [-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872]
    ]
  )
};

const RODAS5P = [
  -7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946
];

export const rodas5p: RosenbrockTableau = {
  name: 'rodas5p',
  citation: 'Steinebach (2023), BIT 63, article 27',
  order: 5,
  gamma: 0.21193756319429014,
  a: [
    [],
    [3],
    [2.849394379747939, 0.45842242204463923],
    [-6.954028509809101, 2.489845061869568, -10.358996098473584],
    [2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641],
    RODAS5P,
    [...RODAS5P, 1],
    [...RODAS5P, 1, 1]
  ],
  c: [
    [],
    [-14.155112264123755],
    [-17.97296035885952, -2.859693295451294],
    [147.12150275711716, -1.41221402718213, 71.68940251302358],
    [165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306],
    [24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471],
    [
      30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783, -19.097331116725623,
      -28.087943162872662
    ],
    [
      37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047, -40.06618937091002,
      -54.66780262877968, -9.48861652309627
    ]
  ],
  shares: [0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1, 1, 1],
  timeWeights: [
    0.21193756319429014, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069, 0, 0, 0
  ],
  b: [...RODAS5P, 1, 1, 1],
  error: { weights: [0, 0, 0, 0, 0, 0, 0, 1], order: 4 },
  interpolant: rodasDense(
    4,
    [...RODAS5P, 1, 1, 1],
    [
      [
        25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204, 0.524948541321073,
        1.1241088310450404, 0.4272876194431874, -0.17202221070155493
      ],
      [
        -9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796, 20.176138334709044,
        15.98066361424651, -6.789040303419874, -6.710236069923372
      ],
      [
        11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643, -52.072871366152654,
        -59.78993625266729, -0.15582684282751913, 4.883087185713722
      ]
    ]
  )
};
