export type ArithmeticOperator = "+" | "-" | "*" | "/" | "//" | "%" | "@" | "**";
export type Comparison = "<" | "<=" | ">" | ">=" | "==" | "!=";
export type Membership = "in" | "not in" | "is" | "is not";
export type BinaryOperator =
  ArithmeticOperator | Comparison | Membership | "and" | "or" | "&" | "|";
export type UnaryOperator = "+" | "-" | "not" | "~";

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

/** One `for` of a comprehension, with the `if`s that follow it. */
export interface Clause {
  readonly target: Syntax;
  readonly over: Syntax;
  readonly conditions: readonly Syntax[];
}

/** An expression. `at` is the offset in the source that an error points to. A name, call or index has a `span`. */
export type Syntax = { readonly at: number; readonly span?: Span } & (
  | {
      readonly kind: "literal";
      readonly value: number | string | boolean | null;
      readonly isImaginary?: boolean;
    }
  | { readonly kind: "name"; readonly name: string }
  /** An f-string: its pieces are joined as text. */
  | { readonly kind: "text"; readonly items: readonly Syntax[] }
  | { readonly kind: "list"; readonly items: readonly Syntax[]; readonly isBare?: boolean }
  /** `*items`, in a list or among arguments. */
  | { readonly kind: "spread"; readonly operand: Syntax }
  /** `pairs` gives a list of lists, each of a key and its value. */
  | { readonly kind: "dictionary"; readonly pairs: Syntax }
  | { readonly kind: "comprehension"; readonly item: Syntax; readonly clauses: readonly Clause[] }
  | { readonly kind: "unary"; readonly operator: UnaryOperator; readonly operand: Syntax }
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
  /** `start:stop:step`, as an index. */
  | { readonly kind: "slice"; readonly bounds: readonly (Syntax | undefined)[] }
  | { readonly kind: "index"; readonly object: Syntax; readonly indices: readonly Syntax[] }
  | {
      readonly kind: "call";
      readonly callee: Syntax;
      readonly args: readonly { readonly keyword?: string; readonly value: Syntax }[];
    }
  | {
      readonly kind: "function";
      readonly name: string;
      readonly parameters: readonly ParameterSyntax[];
      readonly body: readonly Statement[];
    }
);

export type Statement = { readonly at: number } &
  /** `a = b, c = value`. A `def` assigns a function to its name, and a bare call has no targets. */
  (
    | { readonly kind: "assign"; readonly targets: readonly Syntax[]; readonly value: Syntax }
    | { readonly kind: "update"; readonly target: Syntax; readonly link: Link }
    /** The dotted `path` of what is imported, and the name that it gets. */
    | { readonly kind: "import"; readonly path: readonly string[]; readonly name?: string }
    | {
        readonly kind: "for";
        readonly target: Syntax;
        readonly over: Syntax;
        readonly body: readonly Statement[];
      }
    /** The first branch whose condition holds is taken. That of `else` has none. */
    | {
        readonly kind: "if";
        readonly branches: readonly {
          readonly condition?: Syntax;
          readonly body: readonly Statement[];
        }[];
      }
    | { readonly kind: "return"; readonly value: Syntax }
    /** `assert`, or without a condition `raise`. */
    | { readonly kind: "check"; readonly condition?: Syntax; readonly message?: Syntax }
    | { readonly kind: "break" | "continue" }
  );
