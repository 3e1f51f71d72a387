// The manual's pages, as code blocks, links and anchors.
import { readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { CHECKOUT } from './bellows.ts';
import { filesIn } from './folder.ts';

const FENCED = /^( *)```(\w*).*\n([^]*?)^\1```$/gm;
const HEADING = /^#+ (.*)$/gm;

/** Paths from the checkout's root. */
export const PAGES = ['README.md', 'CONTRIBUTING.md', 'SECURITY.md'].concat(
  filesIn(join(CHECKOUT, 'docs'))
    .filter((path) => path.endsWith('.md'))
    .map((path) => relative(CHECKOUT, path)),
);

const read = (page) => readFileSync(join(CHECKOUT, page), 'utf8');
/** Everything else keeps its offset. */
const withoutBlocks = (markdown) => markdown.replace(FENCED, (block) => block.replace(/./g, ' '));

/** Each block has the heading that it is under, and as `transcript` the `console` block that directly follows it. */
export function blocksOf(page) {
  const markdown = read(page);
  const headings = [...withoutBlocks(markdown).matchAll(HEADING)];
  return [...markdown.matchAll(FENCED)].map(({ 0: whole, 1: indent, 2: language, 3: code, index }) => ({
    page,
    place: `${page}:${markdown.slice(0, index).split('\n').length}`,
    heading: headings.findLast((heading) => heading.index < index)?.[1],
    language,
    code: code.replace(new RegExp(`^${indent}`, 'gm'), ''),
    transcript: /^\s*```console\n([^]*?)```/.exec(markdown.slice(index + whole.length))?.[1],
  }));
}

/**
 * The first block in this language under a heading. scenarios/docs.test.ts searches the tests for calls of this function
 * to learn which blocks have a test of their own, so write the arguments as literals.
 */
export function documented(page, heading, language) {
  const block = blocksOf(page).find((each) => each.heading === heading && each.language === language);
  if (!block) throw new Error(`${page} has no ${language} block under "${heading}"`);
  return block;
}

/** The targets of inline links, images and reference definitions. */
export function linksOf(page) {
  const prose = withoutBlocks(read(page)).replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(/\]\(([^)\s]+)|^\[[^\]]+\]: (\S+)/gm)].map((match) => match[1] ?? match[2]);
}

/** As GitHub derives them from the headings. */
export function anchorsOf(page) {
  const slugs = [...withoutBlocks(read(page)).matchAll(HEADING)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/\]\([^)]*\)|[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((other) => other === slug).length;
    return earlier === 0 ? slug : `${slug}-${earlier}`;
  });
}
