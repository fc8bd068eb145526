import type { ReferenceCell } from "../../mesh/cells/reference-cell.js";
import { type Quadrature, quadrature } from "./quadrature.js";

// Fully symmetric rules with positive weights and inner points: on triangles Dunavant's (1985), and on
// tetrahedra those of Hammer, Marlowe and Stroud (1956), Walkington (2000) and Keast (1986).

/** An orbit is each point's share of the volume, and then the barycentric coordinates of one of them. */
const RULES = [
  {
    dimension: 2,
    degree: 2,
    orbits: [[0.3333333333333333, 0.16666666666666666, 0.16666666666666666, 0.6666666666666666]],
  },
  {
    dimension: 2,
    degree: 4,
    orbits: [
      [0.22338158967801147, 0.4459484909159649, 0.4459484909159649, 0.10810301816807023],
      [0.10995174365532187, 0.09157621350977074, 0.09157621350977074, 0.8168475729804585],
    ],
  },
  {
    dimension: 2,
    degree: 5,
    orbits: [
      [0.225, 0.3333333333333333, 0.3333333333333333, 0.3333333333333333],
      [0.1323941527885062, 0.4701420641051151, 0.4701420641051151, 0.05971587178976982],
      [0.12593918054482714, 0.10128650732345634, 0.10128650732345634, 0.7974269853530873],
    ],
  },
  {
    dimension: 2,
    degree: 6,
    orbits: [
      [0.11678627572637937, 0.24928674517091043, 0.24928674517091043, 0.5014265096581791],
      [0.05084490637020682, 0.06308901449150223, 0.06308901449150223, 0.8738219710169955],
      [0.08285107561837357, 0.053145049844816945, 0.3103524510337844, 0.6365024991213987],
    ],
  },
  {
    dimension: 2,
    degree: 8,
    orbits: [
      [0.14431560767778717, 0.3333333333333333, 0.3333333333333333, 0.3333333333333333],
      [0.09509163426728462, 0.4592925882927232, 0.4592925882927232, 0.0814148234145537],
      [0.10321737053471824, 0.1705693077517602, 0.1705693077517602, 0.6588613844964796],
      [0.03245849762319808, 0.05054722831703098, 0.05054722831703098, 0.8989055433659381],
      [0.027230314174434993, 0.008394777409957605, 0.2631128296346381, 0.7284923929554042],
    ],
  },
  {
    dimension: 3,
    degree: 2,
    orbits: [
      [0.25, 0.1381966011250105, 0.1381966011250105, 0.1381966011250105, 0.5854101966249684],
    ],
  },
  {
    dimension: 3,
    degree: 5,
    orbits: [
      [
        0.11268792571801585, 0.3108859192633006, 0.3108859192633006, 0.3108859192633006,
        0.06734224221009817,
      ],
      [
        0.07349304311636196, 0.09273525031089122, 0.09273525031089122, 0.09273525031089122,
        0.7217942490673264,
      ],
      [
        0.042546020777081466, 0.04550370412564965, 0.04550370412564965, 0.45449629587435036,
        0.45449629587435036,
      ],
    ],
  },
  {
    dimension: 3,
    degree: 6,
    orbits: [
      [
        0.039922750258167494, 0.21460287125915203, 0.21460287125915203, 0.21460287125915203,
        0.3561913862225439,
      ],
      [
        0.010077211055320643, 0.04067395853461135, 0.04067395853461135, 0.04067395853461135,
        0.877978124396166,
      ],
      [
        0.055357181543654724, 0.3223378901422755, 0.3223378901422755, 0.3223378901422755,
        0.03298632957317347,
      ],
      [
        0.048214285714285716, 0.06366100187501753, 0.06366100187501753, 0.2696723314583158,
        0.6030056647916492,
      ],
    ],
  },
];

/** Each once. */
function arrangements(items: readonly number[]): number[][] {
  if (items.length === 0) return [[]];
  return [...new Set(items)].flatMap((first) =>
    arrangements(items.toSpliced(items.indexOf(first), 1)).map((rest) => [first, ...rest]),
  );
}

/** The rule for integrals: a symmetric one, where that has fewer points than the product rule. */
export function cheapestQuadrature(cell: ReferenceCell, degree: number): Quadrature {
  const product = quadrature(cell, degree);
  const rule = RULES.find((each) => each.dimension === cell.dimension && each.degree >= degree);
  if (!cell.isSimplex || !rule) return product;
  const all = rule.orbits.flatMap(([share, ...place]) =>
    arrangements(place).map(([, ...point]) => ({ point, share })),
  );
  if (all.length >= product.points.length) return product;
  return {
    points: all.map(({ point }) => point),
    weights: all.map(({ share }) => share * cell.volume),
  };
}
