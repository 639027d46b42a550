/** The part of the namespace that a transaction needs for itself, by path. */
export interface Scope {
  readonly names: readonly string[];
  /** Whether it takes in all that lies below the path, or only the path's own row. */
  readonly isDeep: boolean;
}

interface Node {
  mark: 'none' | 'row' | 'deep';
  readonly children: Map<string, Node>;
}

function newNode(): Node {
  return { mark: 'none', children: new Map() };
}

/** Scopes in a tree of names. Those inside a deep scope merge into it. */
export class ScopeSet {
  private readonly root = newNode();

  constructor(scopes: Iterable<Scope> = []) {
    for (const scope of scopes) this.add(scope);
  }

  add({ names, isDeep }: Scope): void {
    let node = this.root;
    for (const name of names) {
      if (node.mark === 'deep') return;
      const child = node.children.get(name) ?? newNode();
      node.children.set(name, child);
      node = child;
    }
    if (isDeep) node.children.clear();
    if (node.mark !== 'deep') node.mark = isDeep ? 'deep' : 'row';
  }

  /** Whether the row at the first `depth` names is in a scope. */
  hasRow(names: readonly string[], depth = names.length): boolean {
    const mark = this.nodeOver(names, depth)?.mark;
    return mark === 'row' || mark === 'deep';
  }

  /** Whether a path is in a scope, or leads to one. */
  touches(names: readonly string[], depth = names.length): boolean {
    const node = this.nodeOver(names, depth);
    return node !== undefined && (node.mark !== 'none' || node.children.size > 0);
  }

  overlaps({ names, isDeep }: Scope): boolean {
    return isDeep ? this.touches(names) : this.hasRow(names);
  }

  covers({ names, isDeep }: Scope): boolean {
    return isDeep ? this.nodeOver(names, names.length)?.mark === 'deep' : this.hasRow(names);
  }

  toArray(): Scope[] {
    const scopes: Scope[] = [];
    const pending = [{ node: this.root, names: [] as string[] }];
    for (let next = pending.pop(); next; next = pending.pop()) {
      const { node, names } = next;
      if (node.mark !== 'none') scopes.push({ names, isDeep: node.mark === 'deep' });
      for (const [name, child] of node.children)
        pending.push({ node: child, names: [...names, name] });
    }
    return scopes;
  }

  /** The node of a path, or of the deep scope that it lies in. */
  private nodeOver(names: readonly string[], depth: number): Node | undefined {
    let node: Node | undefined = this.root;
    for (let index = 0; node && node.mark !== 'deep' && index < depth; index++) {
      node = node.children.get(names[index]!);
    }
    return node;
  }
}
