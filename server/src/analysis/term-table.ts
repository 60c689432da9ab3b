/** All terms, found by the hashes of their structure. They are asked for far too often to spell out keys for a map. */

const FIRST_SIZE = 1 << 12;

export class TermTable<Term extends { hash: number }> {
  size = 0;
  /** Open addressing. A place's hash is kept beside it, so that a search looks at no term but the one that it wants. */
  private terms = new Array<Term | undefined>(FIRST_SIZE).fill(undefined);
  private hashes = new Int32Array(FIRST_SIZE);
  private place = 0;

  /** The first term with this hash. */
  first(hash: number): Term | undefined {
    this.place = hash - 1;
    return this.next(hash);
  }

  /** The next one, in the search that `first` began. */
  next(hash: number): Term | undefined {
    const { terms, hashes } = this;
    const mask = terms.length - 1;
    let place = (this.place + 1) & mask;
    while (terms[place] !== undefined && hashes[place] !== hash) place = (place + 1) & mask;
    this.place = place;
    return terms[place];
  }

  add(term: Term): void {
    if (2 * ++this.size > this.terms.length) this.grow();
    this.put(term, term.hash);
  }

  private put(term: Term, hash: number): void {
    const { terms } = this;
    const mask = terms.length - 1;
    let place = hash & mask;
    while (terms[place] !== undefined) place = (place + 1) & mask;
    terms[place] = term;
    this.hashes[place] = hash;
  }

  private grow(): void {
    const { terms, hashes } = this;
    this.terms = new Array<Term | undefined>(2 * terms.length).fill(undefined);
    this.hashes = new Int32Array(2 * terms.length);
    terms.forEach((term, place) => term && this.put(term, hashes[place]));
  }
}
