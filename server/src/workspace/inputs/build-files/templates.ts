/** Fills in the template of a generated header. Every line stays where it is, so positions refer to the template. */

const SUFFIX = /\.(?:in|cmake|cmakein|cmake\.in|in\.cmake|meson|meson\.in)$/;
const SWITCH = /^[ \t]*#[ \t]*(cmakedefine01|cmakedefine|mesondefine|undef)[ \t]+(\w+)(.*)/;
const WHOLE_LINE_COMMENT = /^\/\*(?:[^*]|\*(?!\/))*\*\/$/gm;
const VARIABLE = /@(\w+)@|\$\{(\w+)\}/g;
const DEFINED_AS_VARIABLE = /^[ \t]*#[ \t]*define[ \t]+\w+[ \t]+(?:@(\w+)@|\$\{(\w+)\})[ \t]*$/;

export interface TemplateValues {
  /** The value of a macro that the build defines. */
  macro(name: string): string | undefined;
  variable(name: string): string | undefined;
}

/** The header that a file is the template of, going by its name. */
export function headerMadeFrom(file: string): string | undefined {
  const header = file.replace(SUFFIX, "");
  return header !== file && header.endsWith(".h") ? header : undefined;
}

export function fillTemplate(template: string, values: TemplateValues): string {
  // Only in a template of Autoheader, which has no other blanks, is `#undef` one.
  const undefsAreSwitches = !/#\s*(?:cmake|meson)define|@\w+@/.test(template);
  const fillLine = (line: string): string => {
    const [, kind, name, rest] = SWITCH.exec(line) ?? [];
    if (kind === undefined || (kind === "undef" && !undefsAreSwitches)) return withVariables(line, values);
    const value = values.macro(name);
    if (kind === "cmakedefine01") return `#define ${name} ${Number(value !== undefined && value !== "0")}`;
    if (value === undefined) return kind === "undef" ? line : "";
    const hasOwnValue = kind === "cmakedefine" && rest.trim() !== "" && !DEFINED_AS_VARIABLE.test(`#define x${rest}`);
    return hasOwnValue ? withVariables(`#define ${name}${rest}`, values) : `#define ${name} ${value}`;
  };
  // The text travels with every unit's flags, and most of it would be comments.
  const lean = template.replace(WHOLE_LINE_COMMENT, (comment) => comment.replace(/[^\n]/g, ""));
  return lean.split("\n").map(fillLine).join("\n");
}

/** A macro whose whole value is unknown is better left undefined: it may be a type as well as a number. */
function withVariables(line: string, values: TemplateValues): string {
  const [, at, dollar] = DEFINED_AS_VARIABLE.exec(line) ?? [];
  const whole = at ?? dollar;
  if (whole !== undefined && values.variable(whole) === undefined) return "";
  return line.replace(VARIABLE, (_, first?: string, second?: string) => values.variable(first ?? second!) ?? "0");
}
