export const lookupSettings = {};
