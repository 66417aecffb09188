import { BOARDS } from '../boards/boards.ts';
import { FIELDS } from '../fields.ts';
import type { Board, Chart, Controls, Named, Panel, Search } from '../model.ts';
import { aggregations, sizeOf } from './aggregations.ts';
import { CHART_PARAMS } from './chart-params.ts';
import { boardLink, USUAL_RANGE } from './links.ts';
import {
  INDEX_REFERENCE,
  idOf,
  type SavedObject,
  searchSource,
  type Target,
  titleOf,
  viewReference,
} from './object.ts';
import { vegaSpec } from './vega.ts';

const SORTING_CAVEAT =
  "On version 3.5 or 3.6, do not use a cell's filter buttons after sorting its table: they pick another row.";

/** Where a panel belongs, which its id and title say. */
export interface Place {
  readonly target: Target;
  readonly board: Board;
}

export function panelObject(place: Place, panel: Panel): SavedObject {
  if (panel.type === 'controls') return controls(place, panel);
  if (panel.type === 'sheet') {
    return visualization(place, panel, 'vega', { spec: JSON.stringify(vegaSpec(place.target, panel)) });
  }
  return panel.type === 'search' ? search(place, panel) : chart(place, panel);
}

/** The links to the other dashboards, and how to read this one. */
export function guideObject(place: Place): SavedObject {
  const { target, board } = place;
  const links = BOARDS.map(({ name, title, query }) => {
    // A dashboard that reads translations must not inherit a refresh. From another of its kind there is none.
    const from = query && !board.query ? (board.from ?? USUAL_RANGE) : undefined;
    return name === board.name ? `**${title}**` : `[${title}](${boardLink(target, { board: name, from })})`;
  });
  const caveat = target.flavour === 'opensearch-dashboards' ? ` ${SORTING_CAVEAT}` : '';
  const markdown = `${links.join(' · ')}\n\n${board.guide((to) => boardLink(target, to), target.serveUrl)}${caveat}`;
  return visualization(place, { name: 'guide', title: 'Guide' }, 'markdown', {
    fontSize: 11,
    openLinksInNewTab: false,
    markdown,
  });
}

function chart(place: Place, panel: Chart): SavedObject {
  const params = CHART_PARAMS[panel.type](panel, place.target.flavour);
  return reading(place, panel, visualization(place, panel, panel.type, params, aggregations(panel)));
}

function search(place: Place, panel: Search): SavedObject {
  const { id, title } = naming(place, panel);
  // Kibana 9's schema for a search is strict, and no longer has the `hits` and `version` of older exports.
  const attributes = { title, description: '', columns: panel.columns, sort: [['@timestamp', 'desc']] };
  return reading(place, panel, { type: 'search', id, attributes, references: [] });
}

function controls(place: Place, { view, fields }: Controls): SavedObject {
  const reference = (index: number): string => `control_${index}_index_pattern`;
  const params = {
    controls: fields.map((field, index) => ({
      id: String(index + 1),
      fieldName: field,
      parent: '',
      label: FIELDS[field].label,
      type: 'list',
      options: {
        type: 'terms',
        multiselect: true,
        dynamicOptions: false,
        size: sizeOf(field),
        order: 'desc',
      },
      indexPatternRefName: reference(index),
    })),
    updateFiltersOnChange: true,
    useTimeFilter: true,
    pinFilters: false,
  };
  return {
    ...visualization(place, { name: 'filters', title: 'Filters' }, 'input_control_vis', params),
    references: fields.map((_, index) => viewReference(place.target, view, reference(index))),
  };
}

function naming({ target, board }: Place, panel: Named): { id: string; title: string } {
  return {
    id: idOf(target, panel.idFrom ?? board.name, panel.name),
    title: titleOf(target, `${board.title}: ${panel.title}`),
  };
}

function visualization(place: Place, panel: Named, type: string, params: object, aggs: object[] = []): SavedObject {
  const { id, title } = naming(place, panel);
  const visState = JSON.stringify({ title, type, aggs, params });
  const attributes = { title, description: '', visState, uiStateJSON: '{}', version: 1, ...searchSource() };
  return { type: 'visualization', id, attributes, references: [] };
}

/** Ties an object to its panel's data view and query. */
function reading({ target }: Place, { view, query }: Chart | Search, object: SavedObject): SavedObject {
  return {
    ...object,
    attributes: { ...object.attributes, ...searchSource(query, INDEX_REFERENCE) },
    references: [viewReference(target, view, INDEX_REFERENCE)],
  };
}
