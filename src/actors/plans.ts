import { inputsOf, type Resource, type ResourceKey, resourceKey } from "../commands/resources.js";
import type { Job, Task } from "./job.js";

/** Commands that will build something when it is first needed. */
export class Plans {
  /** By what they create. */
  private readonly tasks = new Map<ResourceKey, Task>();

  add(task: Task): void {
    for (const resource of task.command.effects.creates ?? [])
      this.tasks.set(resourceKey(resource), task);
  }

  /** The first planned task that a job waits for, and that waits for no other. */
  nextFor({ needs = [], assembly, task }: Job): Task | undefined {
    const commands = [assembly, task].flatMap((each) => each?.command ?? []);
    return this.firstFor([...needs, ...commands.flatMap(({ effects }) => inputsOf(effects))]);
  }

  /** What is planned to be made on a mesh. */
  plannedOn(mesh: number): Resource[] {
    const all = [...new Set(this.tasks.values())].map(({ command }) => command.effects);
    return all.flatMap((effects) => (effects.mesh === mesh ? (effects.creates ?? []) : []));
  }

  /** The task is done. */
  remove({ command }: Task): void {
    for (const resource of command.effects.creates ?? []) this.tasks.delete(resourceKey(resource));
  }

  /** These will never be needed, and nor will anything on a mesh among them. */
  forget(freed: readonly Resource[]): void {
    for (const resource of freed) {
      this.tasks.delete(resourceKey(resource));
      if (resource.kind !== "mesh") continue;
      for (const [key, { command }] of this.tasks)
        if (command.effects.mesh === resource.id) this.tasks.delete(key);
    }
  }

  private firstFor(needs: readonly Resource[]): Task | undefined {
    for (const resource of needs) {
      const task = this.tasks.get(resourceKey(resource));
      if (task) return this.firstFor(inputsOf(task.command.effects)) ?? task;
    }
    return undefined;
  }
}
