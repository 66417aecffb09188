export function* inBatches<Item>(items: Iterable<Item>, size: number): Generator<Item[]> {
  const batch: Item[] = [];
  for (const item of items) if (batch.push(item) === size) yield batch.splice(0);
  if (batch.length > 0) yield batch;
}
