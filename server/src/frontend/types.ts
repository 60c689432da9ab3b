/** C types, as plain acyclic data. Sizes and offsets are in bytes. */

export type Type = VoidType | IntegerType | FloatType | PointerType | ArrayType | RecordType | FunctionType;

interface TypeBase {
  /** 0 when incomplete or of variable length; 1 for `void` and functions, as in GNU C. */
  size: number;
  align: number;
  /** The typedef names that led to this type, outermost first. The model recognises lock types by them. */
  aliases?: string[];
  atomic?: boolean;
  volatile?: boolean;
  constant?: boolean;
}

export interface VoidType extends TypeBase {
  kind: "void";
}

/** Enumerations too. */
export interface IntegerType extends TypeBase {
  kind: "integer";
  signed: boolean;
  boolean?: boolean;
  /** Tells `long` from `long long` and `char` from `signed char`, as `_Generic` must. */
  name: string;
}

export interface FloatType extends TypeBase {
  kind: "float";
  complex?: boolean;
}

export interface PointerType extends TypeBase {
  kind: "pointer";
  target: Type;
}

export interface ArrayType extends TypeBase {
  kind: "array";
  element: Type;
  length?: number;
  /** For a variable-length array, the index of the temporary that holds its size. */
  sizeIn?: number;
}

/**
 * A struct or union. Its members are in `Program.records`, which keeps types acyclic. As a pointer's target it may be
 * incomplete although the program defines it; the type of a place never is.
 */
export interface RecordType extends TypeBase {
  kind: "record";
  /**
   * The same in every unit, complete or not, and wherever the definition moves: "struct conn", or for a record
   * without a tag its typedef name, else a name made from its members.
   */
  name: string;
}

export interface FunctionType extends TypeBase {
  kind: "function";
  result: Type;
  parameters: Type[];
  variadic: boolean;
  /** False for `int f()`. */
  prototyped: boolean;
}

export interface Field {
  /** The `name` of the record that holds it. */
  record: string;
  /** Empty for an anonymous struct or union member. */
  name: string;
  type: Type;
  /** For a bit-field, the byte that holds its first bit. */
  offset: number;
  bits?: {
    /** From the least significant bit of the byte at `offset`: 0 to 7. */
    shift: number;
    width: number;
    /** The bytes of the run of adjacent bit-fields that C counts as one memory location. */
    runOffset: number;
    runSize: number;
  };
}

export interface RecordLayout {
  name: string;
  union: boolean;
  size: number;
  /** In declaration order, without unnamed bit-fields. */
  fields: Field[];
}
