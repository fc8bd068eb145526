export type FrontalSignatures = object;
