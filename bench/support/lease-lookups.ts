export async function measureJoin(_: boolean): Promise<void> {}
