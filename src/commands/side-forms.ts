import type { Component } from "../fem/solving/places.js";
import type { OwnName } from "../fem/solving/preconditioners/index.js";
import type { PreconditionerType } from "../fem/solving/preconditioners/preconditioner.js";
import type { BilinearForm } from "../fem/solving/setting.js";
import type { GaugeIntegrals, SideForms } from "../fem/solving/side-forms.js";
import type { Peers } from "../messages/peers.js";
import { type IntegralData, ofCalls, ofSpaces, type SpaceData } from "./inputs.js";
import type { MeshState } from "./mesh-state.js";
import { preconditionerOf } from "./protocol-maps.js";
import { ofUses, type ProtocolUse } from "./protocol-use.js";
import type { Resource } from "./resources.js";
import type { PartitionState } from "./state.js";

/** A protocol, by the name that the solver's options give it. */
export interface OwnPreconditioner {
  readonly name: OwnName;
  readonly use: ProtocolUse;
}

/** What a solve needs beside a problem's own forms: those of its null space, and its users' preconditioners. */
export interface SideData {
  readonly zeroMean?: {
    readonly components: readonly Component[];
    readonly mass: readonly IntegralData[];
  };
  /** One for each field of edge or face elements. Those of edge elements get forms once a solve has asked for aids. */
  readonly potentials: readonly {
    readonly field: number;
    readonly space: SpaceData;
    readonly mass: readonly IntegralData[];
    readonly stiffness: readonly IntegralData[];
  }[];
  readonly hasAids: boolean;
  readonly own?: readonly OwnPreconditioner[];
}

export const usesOf = ({ own = [] }: Pick<SideData, "own">): ProtocolUse[] =>
  own.map(({ use }) => use);

export const ofPotentials = ({ potentials }: SideData): Resource[] =>
  ofSpaces(...potentials.map(({ space }) => space));

export const ofSide = (side: SideData): Resource[] => [
  ...ofPotentials(side),
  ...ofUses(usesOf(side)),
  ...ofCalls(side.zeroMean?.mass),
  ...ofCalls(side.potentials.flatMap(({ mass, stiffness }) => [...mass, ...stiffness])),
];

/** Collective. */
export async function bindBilinear(
  state: PartitionState,
  peers: Peers,
  mesh: MeshState,
  integrals: readonly IntegralData[],
  fields: readonly SpaceData[],
): Promise<BilinearForm> {
  return {
    layout: await state.layoutOf(peers, mesh, state.shapeOf(integrals, fields, fields)),
    integrals: state.integrals(mesh, integrals),
  };
}

/** Collective. */
export async function bindSide(
  state: PartitionState,
  peers: Peers,
  mesh: MeshState,
  { zeroMean, potentials, hasAids, own = [] }: SideData,
): Promise<SideForms> {
  const gauges = new Map<number, GaugeIntegrals>();
  for (const { field, space, mass, stiffness } of potentials.filter(({ mass }) => mass.length > 0))
    gauges.set(field, {
      mass: state.integrals(mesh, mass),
      stiffness: await bindBilinear(state, peers, mesh, stiffness, [space]),
    });
  const protocols: Record<OwnName, PreconditionerType> = {};
  for (const { name, use } of own) protocols[name] = await preconditionerOf(state, use);
  return {
    protocols,
    zeroMean: zeroMean && { ...zeroMean, mass: state.integrals(mesh, zeroMean.mass) },
    potentials: new Map(potentials.map(({ field, space }) => [field, state.spaces([space])[0]])),
    gauges: hasAids ? gauges : undefined,
  };
}
