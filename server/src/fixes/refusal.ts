/** There is no safe edit. The message tells the user why. */
export class Refusal extends Error {}

/** The fix is meant for another shape of code, so it is not worth listing. */
export class Irrelevant extends Refusal {}

export function refuse(reason: string): never {
  throw new Refusal(reason);
}

export function unlessRefused<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}
