/** One lock guards groups of data that are never used together. */
import { counted, listOf } from "../../../shared/src/words";
import { type Allocation, bridgeOf, type Group, pointAt, type Vertex } from "../analysis";
import { nameOf } from "../frontend/program";
import type { Defect, DefectSite } from "./defect";

export function coarseLocks(allocations: Allocation[]): Defect[] {
  return allocations.filter(({ groups }) => groups.length > 1).map(report);
}

function nameOfGroup({ data }: Group): string {
  return listOf(data, 3) || "output or other locks";
}

function report({ variable, groups, isolated }: Allocation): Defect {
  const { name, symbol } = variable;
  const summary = `guards ${groups.length} independent groups`;
  const spare = isolated.length === 0 ? "" : `, and is not needed in ${counted(isolated.length, "other section")}`;
  const site: DefectSite = {
    point: pointAt(symbol, variable),
    role: "other",
    message: summary,
    calls: [],
    blamed: true,
  };
  return {
    code: "coarse-lock",
    confidence: "likely",
    subject: name,
    message: `${name} ${summary} (${groups.map(nameOfGroup).join("; ")})${spare}`,
    sites: [site],
  };
}

function functionsOf(vertices: Vertex[]): string {
  return listOf([...new Set(vertices.map(({ owner }) => nameOf(owner)))]);
}

/** For hover: each group with its sections. */
export function describeGroups({ groups, isolated }: Allocation): string[] {
  const lines = groups.map(
    (group, index) => `Group ${index + 1}: ${nameOfGroup(group)}, in ${functionsOf(group.vertices)}`,
  );
  return [
    ...(groups.length > 1 ? lines : []),
    ...(isolated.length > 0 ? [`Not needed in ${functionsOf(isolated)}`] : []),
  ];
}

/** Undefined unless the lock has one group, with several data in it. */
export function whyUnsplittable({ groups }: Allocation): string | undefined {
  if (groups.length !== 1 || groups[0].data.length < 2) return undefined;
  const found = bridgeOf(groups[0]);
  if (!found) return "its sections overlap in their data, and no single one is what joins them";
  return `the section in ${nameOf(found.bridge.owner)} bridges ${found.groups.map(nameOfGroup).join(" with ")}`;
}
