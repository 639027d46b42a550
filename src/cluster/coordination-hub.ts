import type { ClusterView, Coordination, Member } from './coordination.js';

/** Coordination in the memory of one process, for a cluster that runs on one machine. */
export class CoordinationHub {
  view: ClusterView = { members: [], mounts: undefined };
  private readonly listeners = new Set<() => void>();

  /** A link for one process. */
  connect(): Coordination {
    const own = new Set<() => void>();
    const announced = new Set<Member>();
    const notify = () => [...own].forEach((listener) => listener());
    const currentView = () => this.view;
    this.listeners.add(notify);
    return {
      get view() {
        return currentView();
      },
      subscribe(listener) {
        own.add(listener);
        return () => own.delete(listener);
      },
      announce: (member) => {
        announced.add(member);
        const isOther = ({ role, id }: Member) => role !== member.role || id !== member.id;
        this.update({ members: [...this.view.members.filter(isOther), member] });
      },
      publishMounts: (mounts) => this.update({ mounts }),
      close: () => {
        this.listeners.delete(notify);
        this.update({ members: this.view.members.filter((member) => !announced.has(member)) });
        return Promise.resolve();
      },
    };
  }

  private update(change: Partial<ClusterView>): void {
    this.view = { ...this.view, ...change };
    for (const listener of this.listeners) listener();
  }
}
