// What the checked modules use of dom.js.

type Child = Node | string | null | undefined | false;

export function byId(id: string): HTMLElement;
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties?: Partial<HTMLElementTagNameMap[Tag]>,
  ...children: Child[]
): HTMLElementTagNameMap[Tag];
export function setText(node: Node, text: string): void;
export function setChildren(node: Element, children: Element[]): void;
