/** Items by the time they are due: a binary heap. */
export class Schedule<Item extends { readonly dueAt: number }> {
  readonly #heap: Item[] = [];

  add(item: Item): void {
    const heap = this.#heap;
    let index = heap.length;
    while (index > 0) {
      const parent = heap[(index - 1) >> 1] as Item;
      if (parent.dueAt <= item.dueAt) break;
      heap[index] = parent;
      index = (index - 1) >> 1;
    }
    heap[index] = item;
  }

  takeDue(now: number): Item | undefined {
    const heap = this.#heap;
    const [first] = heap;
    if (!first || first.dueAt > now) return undefined;
    const last = heap.pop() as Item;
    if (last === first) return first;
    let index = 0;
    for (let child = 1; child < heap.length; child = index * 2 + 1) {
      if ((heap[child + 1]?.dueAt ?? Infinity) < (heap[child] as Item).dueAt) child++;
      if ((heap[child] as Item).dueAt >= last.dueAt) break;
      heap[index] = heap[child] as Item;
      index = child;
    }
    heap[index] = last;
    return first;
  }
}
