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
