export const dashboardsSettings = {};
