/** What the build files say of a unit, where there is no database. */
export interface BuildFacts {
  /** A default build leaves it out. */
  optional?: boolean;
  /** The variables and targets that name it. Units of one list are linked together. */
  lists?: string[];
  /** The names of the headers that its project installs for users. Unset if that cannot be told. */
  publicHeaders?: string[];
  /** The names of those that mark functions with a macro such as `X_EXPORT`. */
  exportingHeaders?: string[];
}
