export const TOPOLOGY_OPERATIONS = {};
