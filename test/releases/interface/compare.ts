// Finds what a release had and today's code lacks. New names, new facts and wider ranges are no loss.

const RANGE = /^(\w+)(?: from (\S+) to (\S+))?$/;

/** A fact such as `integer from 1 to 8`. Without bounds it is the bare word. */
export const ranged = (word, least = -Infinity, most = Infinity) =>
  least === -Infinity && most === Infinity ? word : `${word} from ${least} to ${most}`;

function implies(fact, released) {
  if (fact === released) return true;
  const [now, then] = [fact, released].map((each) => {
    const [, word, least = -Infinity, most = Infinity] = RANGE.exec(each) ?? [];
    return { word, least: Number(least), most: Number(most) };
  });
  return now.word !== undefined && now.word === then.word && now.least <= then.least && now.most >= then.most;
}

/** Both are `{ name: [fact, ...] }`. A loss is a name, or `name: fact`. */
export function losses(released, today) {
  return Object.entries(released).flatMap(([name, facts]) =>
    Object.hasOwn(today, name)
      ? facts
          .filter((fact) => !today[name].some((each) => implies(each, fact)))
          .map((fact) => `${name}: ${fact}`)
      : [name],
  );
}
