// The sites, strings and modules to pick from, remembered for when there is no connection.

import { all, get } from "../lib/api.js";

const STORED = "pvassay.field";

export const catalog = {
  me: null,
  sites: [],
  modules: [],
  /** The last site, and the last module of each site. */
  chosen: { site: null, modules: {} },
  ...JSON.parse(localStorage.getItem(STORED)),
};

export const remember = () => localStorage.setItem(STORED, JSON.stringify(catalog));
export const currentSite = () =>
  catalog.sites.find((site) => site.id === catalog.chosen.site) ?? catalog.sites[0];

export function moduleChoices(siteId) {
  return catalog.modules.filter((module) => module.site === siteId).map((module) => [module.id, module.name]);
}

export async function refreshCatalog() {
  const me = await get("/v1/keys/me");
  const [sites, modules] = await Promise.all([all("/v1/sites"), all("/v1/iv/modules")]);
  Object.assign(catalog, {
    me,
    sites: sites.map(({ id, name, timezone, arrays }) => ({
      id,
      name,
      timezone,
      strings: arrays.flatMap((array) => array.strings),
      lengthsKnown: arrays.length > 0 && arrays.every((array) => array.modules_per_string),
    })),
    modules: modules.map(({ id, site, name }) => ({ id, site, name })),
  });
  remember();
}
