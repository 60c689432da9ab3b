/**
 * Puts findings to the test of a program's schedules. Each is confirmed with a witness, withdrawn after a complete
 * search, or left with the reason why it is neither. Faults that no finding predicted become findings.
 */
import { isHint } from "../../../shared/src/findings";
import type { Defect } from "../checks/defect";
import type { Program } from "../frontend/program";
import { Image, pointKey } from "./interpreter/image";
import { entryOf } from "./interpreter/life";
import { BUDGETS, type SearchOptions } from "./options";
import { Discoveries } from "./report/discoveries";
import { guideFor, matchOf, reliancesOf } from "./report/match";
import { Outcomes, shortfallOf } from "./report/outcomes";
import { type Story, Teller } from "./report/story";
import { witnessOf } from "./report/witness";
import { Search, type Sighting } from "./search/search";

export interface ExploreOptions extends SearchOptions {
  /** Aims the whole budget at this one of the defects, and stops once it is confirmed. */
  only?: Defect;
}

export interface Exploration {
  /** Replaces the defects that were given. */
  defects: Defect[];
  /** What became of each defect that was given; undefined if it was withdrawn. */
  outcomes: Map<Defect, Defect | undefined>;
  /** Why the search was not complete, in words. */
  limits: string[];
}

function keptIn(outcomes: Exploration["outcomes"]): Defect[] {
  return [...outcomes.values()].filter((defect) => defect !== undefined);
}

function summarize(outcomes: Exploration["outcomes"], found: Defect[], limits: string[]): Exploration {
  return { defects: [...keptIn(outcomes), ...found], outcomes, limits };
}

function confirmed(defect: Defect, story: Story): Defect {
  return { ...defect, confidence: "confirmed", witness: witnessOf(story), unconfirmed: undefined };
}

export function explore(program: Program, defects: Defect[], options: ExploreOptions = {}): Exploration {
  const { only, steps = BUDGETS.full } = options;
  const open = (only ? [only] : defects).filter(({ code, confidence }) => !isHint(code) && confidence !== "confirmed");
  const outcomes: Exploration["outcomes"] = new Map(defects.map((defect) => [defect, defect]));
  if (!entryOf(program)) {
    const unconfirmed = "the code has no entry point to run it from";
    for (const defect of open) outcomes.set(defect, { ...defect, unconfirmed });
    return summarize(outcomes, [], [`No schedules were explored: ${unconfirmed}`]);
  }

  const watched = new Set(open.flatMap(({ sites }) => sites.map(({ point }) => pointKey(point))));
  const newImage = (): Image => new Image(program, options.declared, watched, reliancesOf(open));
  const subject = { image: newImage(), checkpoint: options.checkpoint };
  const guides = open.map(guideFor);
  const onSighting = ({ fault }: Sighting): void =>
    open.forEach((defect, index) => (guides[index].settled ||= matchOf(defect, fault) === "fully"));
  const isDone = (): boolean => only !== undefined && guides.every(({ settled }) => settled);
  const search = new Search(subject, { ...options, steps, guides, onSighting, isDone }).run();

  const teller = new Teller(subject, steps);
  const sightings = [...search.sightings.values()].sort(
    (one, other) => +one.guessed - +other.guessed || one.schedule.turns.length - other.schedule.turns.length,
  );
  const judge = new Outcomes(search, () => {
    const unlucky = { ...subject, image: newImage(), mishaps: true };
    return new Search(unlucky, { steps: Math.max(steps - search.spent, 0) }).run();
  });
  for (const defect of open) {
    const proof = judge.proofOf(defect, sightings, defects);
    const story = proof && teller.storyOf(proof);
    outcomes.set(defect, story ? confirmed(defect, story) : judge.withoutProof(defect));
  }
  if (only) return summarize(outcomes, [], []);

  const discoveries = new Discoveries(keptIn(outcomes), teller);
  for (const sighting of sightings) discoveries.consider(sighting);
  const limits = search.isComplete ? [] : [`Not every schedule was explored: ${shortfallOf(search)}`];
  return summarize(outcomes, discoveries.defects, limits);
}
