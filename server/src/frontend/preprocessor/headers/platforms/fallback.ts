/** One header that stands in for all of a platform's, when the machine has not got them. */
export interface Fallback {
  /** The platform's name in the model. */
  name: string;
  /** The headers that tell the platform. It stands in for those that are missing. */
  headers: RegExp;
  /** Headers with names that anyone might use. It stands in for them only once `macro` is defined. */
  companions?: { headers: RegExp; macro: string };
  /** Headers that need it but that it has nothing of, so they are still reported as missing. */
  relatives?: { headers: RegExp; macro?: string };
  text: string;
}

/** Kconfig's test of an option, which is 1 or is not defined. Only the former pastes into a macro with a comma. */
export const IS_ENABLED = `
#define __comma_for_1 0,
#define __second(first, second, ...) second
#define __after_comma(maybe) __second(maybe 1, 0, 0)
#define __is_one(value) __after_comma(__comma_for_##value)
#define IS_ENABLED(option) __is_one(option)`;
