/** Where the objects of one record type are allocated and freed, which is where a lock in them starts and ends. */
import { baseOf, type Body, dominates, type Event, parameter, type Term } from "../../analysis";
import type { Cfg, Expression } from "../../frontend/cfg";
import type { Type } from "../../frontend/types";
import { ENTRY_POINTS } from "../../model/dialects";
import { eventsIn } from "../events";
import type { Task } from "../fix";
import { refuse } from "../refusal";
import type { FunctionSource, Statement } from "../text/function-source";
import { depthChange, type Token } from "../text/source-file";
import { alwaysJumps, type Call, callOf, neighbour } from "../text/statements";

/** A statement, with the text of the pointer to the object. */
export interface Moment {
  source: FunctionSource;
  statement: Statement;
  pointer: string;
  mayBeNull?: boolean;
}

interface Site {
  body: Body;
  event: Exclude<Event, { kind: "access" }>;
}

const DEEPEST_WRAPPER = 2;

export class Lifetimes {
  private readonly allocations: Site[];

  constructor(
    private readonly task: Task,
    readonly record: string,
  ) {
    this.allocations = this.sites().filter((site) => this.allocates(site));
  }

  /** None is seen to be allocated, so they are variables or parts of variables. */
  areFixed(): boolean {
    const { variables, functions } = this.task.sources.program;
    const types = [
      ...[...variables.values()].map(({ variable }) => variable.type),
      ...[...functions.values()].flatMap(({ cfg }) => cfg.locals.map(({ type }) => type)),
    ];
    return this.allocations.length === 0 && types.some((type) => this.holds(type));
  }

  /** All come from one allocation, which runs once. */
  areMadeOnce(): boolean {
    const [only, ...others] = this.allocations;
    if (!only || others.length > 0) return false;
    return ENTRY_POINTS.includes(only.body.symbol) && !only.body.blocks[only.event.block].loop;
  }

  /** The statements after which a new object is there to be filled in. Refuses if objects also come about otherwise. */
  beginnings(): Moment[] {
    const { variables, functions, records } = this.task.sources.program;
    const { record } = this;
    const outer = [...records.values()].find(({ fields }) => fields.some(({ type }) => this.holds(type)));
    if (outer) refuse(`${record} is part of ${outer.name}, where a new lock would not be set up`);
    const named = [
      ...[...variables.values()].map(({ variable }) => variable),
      ...[...functions.values()].flatMap(({ cfg }) => cfg.locals),
    ].find(({ type, name }) => name !== "" && this.holds(type));
    if (named) refuse(`the variable ${named.name} is a ${record} too, where a new lock would not be set up`);
    if (this.allocations.length === 0) refuse(`no allocation of ${record} is seen, where a new lock could be set up`);
    const moments = this.allocations.map((site) => this.beginningAt(site));
    this.requireNoOverwrite(moments);
    return moments;
  }

  /** The statements that free one. */
  ends(): Moment[] {
    const { analysis, sources } = this.task;
    return [...analysis.summaries.bodies.values()].flatMap((body) =>
      body.events.flatMap((event) => {
        const freed = this.freedBy(event);
        if (!freed || !this.isPassedAt(body, event)) return [];
        const source = sources.functionOf(body.symbol);
        const statement = source.statementAt(event);
        const [pointer, ...others] = callOf(source.file, statement)?.arguments ?? [];
        if (!pointer || others.length > 0 || !/^\w+((->|\.)\w+|\[\w+\])*$/.test(pointer))
          refuse(`the object that is freed at ${source.where(statement)} has no plain name`);
        const precedes = ({ block, index }: Event): boolean =>
          block === event.block ? index < event.index : dominates(body, block, event.block);
        const isUsed = body.events.some(
          (each) => each.kind === "access" && baseOf(each.address) === freed && precedes(each),
        );
        return [{ source, statement, pointer, mayBeNull: !isUsed }];
      }),
    );
  }

  private sites(): Site[] {
    return [...this.task.analysis.summaries.bodies.values()].flatMap((body) =>
      [...body.sites.values()].map((event) => ({ body, event })),
    );
  }

  private holds(type: Type): boolean {
    if (type.kind === "array") return this.holds(type.element);
    if (type.kind !== "record") return false;
    const fields = this.task.sources.program.records.get(type.name)?.fields ?? [];
    return type.name === this.record || fields.some((field) => this.holds(field.type));
  }

  /** The callees of an event that return, or take, memory of no type. */
  private wrappersAt(event: Event, typeOf: (cfg: Cfg) => Type | undefined): Body[] {
    const { pointers, bodies } = this.task.analysis.summaries;
    const callees = event.kind === "call" ? pointers.callees(event).map(({ symbol }) => bodies.get(symbol)!) : [];
    return callees.filter(({ cfg }) => {
      const type = typeOf(cfg);
      return type?.kind === "pointer" && type.target.kind === "void";
    });
  }

  private isAllocation(event: Event, depth = 0): boolean {
    if (event.kind === "operation") return event.operation.kind === "allocate";
    const wrappers = depth < DEEPEST_WRAPPER ? this.wrappersAt(event, ({ resultType }) => resultType) : [];
    return wrappers.some(({ events }) => events.some((inner) => this.isAllocation(inner, depth + 1)));
  }

  private allocates({ body, event }: Site): boolean {
    const pointee = body.pointees.get(event.site);
    return pointee?.kind === "record" && pointee.name === this.record && this.isAllocation(event);
  }

  private freedBy(event: Event, depth = 0): Term | undefined {
    if (event.kind === "access") return event.life === "free" ? event.address : undefined;
    const wrappers = depth < DEEPEST_WRAPPER ? this.wrappersAt(event, ({ locals }) => locals[0]?.type) : [];
    const frees = ({ events, symbol }: Body): boolean =>
      events.some((inner) => this.freedBy(inner, depth + 1) === parameter(symbol, 0));
    return wrappers.some(frees) ? event.arguments[0] : undefined;
  }

  /** The call at the event is given a pointer to such a record first. */
  private isPassedAt({ cfg }: Body, { first, last }: Event): boolean {
    const pointsToOne = (value: Expression | undefined): boolean =>
      (value?.type.kind === "pointer" &&
        value.type.target.kind === "record" &&
        value.type.target.name === this.record) ||
      (value?.kind === "convert" && pointsToOne(value.operand));
    return cfg.blocks
      .flatMap(({ instructions }) => instructions)
      .some(
        (each) => each.kind === "call" && each.first <= first && last <= each.last && pointsToOne(each.arguments[0]),
      );
  }

  private beginningAt({ body, event }: Site): Moment {
    const source = this.task.sources.functionOf(body.symbol);
    const { file } = source;
    const extent = source.extentOf(event);
    let statement = source.statementAt(event);
    const call = callOf(file, { ...extent, kind: "simple", children: [] });
    if (!call || !this.isOfOne(call))
      refuse(`the allocation at ${source.where(extent)} may be of several ${this.record}`);
    const pointer = assignedTo(file.tokensIn({ start: statement.start, end: extent.start }));
    const isChecked = statement.kind === "simple" || (statement.kind === "if" && this.leaves(source, statement));
    if (!pointer || !isChecked) refuse(`the object that is allocated at ${source.where(extent)} has no plain name`);

    for (let next = neighbour(statement, 1); next; next = neighbour(next, 1)) {
      const test = next.kind === "if" ? file.spelling(next.condition!) : "";
      const isTest = [`!${pointer}`, `${pointer}==NULL`, `NULL==${pointer}`, `${pointer}==0`].includes(test);
      const isAssertion = /assert/i.test(callOf(file, next)?.name ?? "");
      if ((isTest && next.children.length === 1) || isAssertion || this.overwrites(source, next).length > 0)
        statement = next;
      else if (test.includes(pointer)) refuse(`the new object may be null at ${source.where(next)}`);
      else break;
    }
    return { source, statement, pointer };
  }

  private leaves(source: FunctionSource, { children }: Statement): boolean {
    const ends = (event: Event): boolean => event.kind === "operation" && event.operation.kind === "exit-process";
    const [branch] = children;
    return (
      children.length === 1 &&
      (alwaysJumps(branch) || eventsIn(this.task.analysis.summaries, source, branch).some(ends))
    );
  }

  /** Its arguments are a size that is no product, a count of one, a type or flags. */
  private isOfOne(call: Call): boolean {
    return call.arguments.every((text) => {
      const rest = text.replace(/sizeof\s*(\([^()]*\)|\*\s*\w+)/g, "");
      return rest === text ? text === this.record || /^(1|[A-Z_| ]*GFP[A-Z_| ]*|&.*)$/.test(text) : !rest.includes("*");
    });
  }

  private isOverwrite(event: Event): boolean {
    if (event.kind !== "access" || !event.write || event.life) return false;
    if (event.type) return event.type.kind === "record" && event.type.name === this.record;
    const { bodies, program } = this.task.analysis.summaries;
    const { address } = event;
    const body = address.kind === "result" || address.kind === "parameter" ? bodies.get(address.owner) : undefined;
    const given = address.kind === "parameter" ? body?.cfg.locals[address.index]?.type : undefined;
    const target = given?.kind === "pointer" ? given.target : body?.pointees.get(address);
    return (
      target?.kind === "record" && target.name === this.record && event.size >= program.records.get(this.record)!.size
    );
  }

  private overwrites(source: FunctionSource, statement: Statement): Event[] {
    const events = statement.kind === "simple" ? eventsIn(this.task.analysis.summaries, source, statement) : [];
    return events.filter((event) => this.isOverwrite(event));
  }

  /** A later copy over a whole object, or a clearing of it, would take the lock with it. */
  private requireNoOverwrite(beginnings: Moment[]): void {
    for (const { symbol, events } of this.task.analysis.summaries.bodies.values()) {
      for (const event of events.filter((each) => this.isOverwrite(each))) {
        const source = this.task.sources.functionOf(symbol);
        const extent = source.extentOf(event);
        if (!beginnings.some((each) => each.source === source && extent.start < each.statement.end))
          refuse(`a whole ${this.record} is overwritten at ${source.where(extent)}, and its lock would be too`);
      }
    }
  }
}

/** From the tokens before an allocation, such as `struct job *job = (struct job *)`: what it is assigned to. */
function assignedTo(tokens: Token[]): string | undefined {
  const texts = tokens.map(({ text }) => text);
  const equals = texts.lastIndexOf("=");
  if (equals < 0 || texts.slice(equals).reduce((depth, text) => depth + depthChange(text), 0) !== 0) return undefined;
  const left = texts.slice(0, equals).join(" ");
  const [, before, place] = /^(.*?)(\w+( (->|\.) \w+| \[ \w+ \])*)$/.exec(left) ?? [];
  const isWhole = before !== undefined && /^$|[(!] $|^\w[\w ]* (\* )?$/.test(before);
  return isWhole ? place.replaceAll(" ", "") : undefined;
}
