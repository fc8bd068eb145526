export type ArithmeticOperator = "+" | "-" | "*" | "/" | "**";
export type Comparison = "<" | "<=" | ">" | ">=" | "==" | "!=";
export type BinaryOperator = ArithmeticOperator | Comparison | "and" | "or";

/** The offsets in the source at which some text begins and ends. */
export type Span = readonly [from: number, to: number];

export interface Link {
  /** The chain up to and with this link. */
  readonly span: Span;
  readonly operator: BinaryOperator;
  readonly at: number;
  readonly operand: Syntax;
}

export interface ParameterSyntax {
  readonly name: string;
  readonly fallback?: Syntax;
}

/** An expression. `at` is the offset in the source that an error points to. A name, call or index has a `span`. */
export type Syntax = { readonly at: number; readonly span?: Span } & (
  | { readonly kind: "literal"; readonly value: number | string | boolean | null }
  | { readonly kind: "name"; readonly name: string }
  | { readonly kind: "list"; readonly items: readonly Syntax[]; readonly isBare?: boolean }
  | { readonly kind: "unary"; readonly operator: "+" | "-" | "not"; readonly operand: Syntax }
  /** Operators of one precedence in a row. Long sums stay flat this way. */
  | {
      readonly kind: "chain" | "comparisons";
      readonly first: Syntax;
      readonly links: readonly Link[];
    }
  | {
      readonly kind: "choice";
      readonly condition: Syntax;
      readonly then: Syntax;
      readonly otherwise: Syntax;
    }
  | { readonly kind: "attribute"; readonly object: Syntax; readonly name: string }
  /** An index of `undefined` is the slice `:`. */
  | {
      readonly kind: "index";
      readonly object: Syntax;
      readonly indices: readonly (Syntax | undefined)[];
    }
  | {
      readonly kind: "call";
      readonly callee: Syntax;
      readonly args: readonly { readonly keyword?: string; readonly value: Syntax }[];
    }
  | {
      readonly kind: "function";
      readonly name: string;
      readonly parameters: readonly ParameterSyntax[];
      readonly body: readonly Assignment[];
      readonly result: Syntax;
    }
);

/** `a = b, c = value`. A `def` assigns a function to its name. */
export interface Assignment {
  readonly targets: readonly Syntax[];
  readonly value: Syntax;
}
