/** Places, call paths and schedules as SARIF has them. */
import { relative, resolve, sep } from "node:path";
import { pathToFileURL } from "node:url";
import type * as Sarif from "sarif";
import type { Finding, Range, Site, Witness } from "../../../../shared/src/findings";
import { foldersUpFrom, isInside, isRepository, realPath } from "../../workspace/inputs/paths";

const ROOT = "SRCROOT";
/** GitHub rejects a result with more locations, and shows no more steps of its flows. */
export const MOST_LOCATIONS = 1000;

/** Square brackets would make a link of a name such as `table[i](0)`. */
export function messageOf(text: string): Sarif.Message {
  return { text: text.includes("](") ? text.replace(/[\\[\]]/g, "\\$&") : text };
}

export function regionOf({ line, column, endLine, endColumn }: Range): Sarif.Region {
  return { startLine: line, startColumn: column, endLine, endColumn };
}

export class Locations {
  /** Code scanning services resolve paths from the top of the repository. */
  private readonly root: string;

  /** The first of `folders` that lies in a repository decides; without any, paths are relative to the first. */
  constructor(folders: string[]) {
    const tops = folders.map((folder) => foldersUpFrom(realPath(folder)).at(-1)!);
    this.root = tops.find(isRepository) ?? realPath(folders[0]);
  }

  baseIds(): Sarif.Run["originalUriBaseIds"] {
    return { [ROOT]: { uri: pathToFileURL(this.root).href.replace(/\/?$/, "/") } };
  }

  artifactOf(file: string): Sarif.ArtifactLocation {
    const path = resolve(file);
    if (!isInside(path, this.root)) return { uri: pathToFileURL(path).href };
    return { uri: relative(this.root, path).split(sep).map(encodeURIComponent).join("/"), uriBaseId: ROOT };
  }

  of(range: Range, text?: string): Sarif.Location {
    // A recorded run without debugging information knows the executable and no line.
    const region = range.line > 0 && range.column > 0 ? regionOf(range) : undefined;
    return {
      physicalLocation: { artifactLocation: this.artifactOf(range.file), region },
      message: text === undefined ? undefined : messageOf(text),
    };
  }

  codeFlowsOf({ witness, sites }: Finding): Sarif.CodeFlow[] | undefined {
    if (witness?.steps.length) {
      const text =
        witness.steps.length > MOST_LOCATIONS ? "The end of a schedule that shows it" : "A schedule that shows it";
      return [{ message: { text }, threadFlows: this.witnessFlows(witness) }];
    }
    const flows: Sarif.CodeFlow[] = [];
    let room = MOST_LOCATIONS;
    for (const site of sites.filter(({ calls }) => calls.length > 0)) {
      const flow = this.callFlow(site);
      room -= flow.locations.length;
      if (room < 0) break;
      flows.push({ message: messageOf(site.message), threadFlows: [flow] });
    }
    return flows.length > 0 ? flows : undefined;
  }

  private callFlow(site: Site): Sarif.ThreadFlow {
    const calls = site.calls.map((call) => this.of(call, "called here"));
    const locations = [...calls, this.of(site, site.message)].slice(-MOST_LOCATIONS);
    return { locations: locations.map((location, nestingLevel) => ({ location, nestingLevel })) };
  }

  /** One flow per thread; `executionOrder` interleaves them. */
  private witnessFlows({ threads, steps }: Witness): Sarif.ThreadFlow[] {
    const flows: Sarif.ThreadFlow[] = threads.map((name, id) => ({
      id: `${id}`,
      message: messageOf(name),
      locations: [],
    }));
    steps.slice(-MOST_LOCATIONS).forEach((step, index) => {
      flows[step.thread].locations.push({
        location: this.of(step.at, step.action),
        executionOrder: index + 1,
        importance: step.fault ? "essential" : "important",
        state: Object.fromEntries(step.values.map(({ name, value }) => [name, { text: value }])),
        properties: { held: step.held },
      });
    });
    return flows.filter((flow) => flow.locations.length > 0);
  }
}
