import type { Chart } from '../model.ts';
import type { Flavour } from './object.ts';

// Both products fill in missing parameters from their defaults at the top level only, so nested ones are given whole.

function metric({ metrics }: Chart): object {
  const showsDates = metrics.some((each) => each.type !== 'count' && each.field === '@timestamp');
  return {
    type: 'metric',
    addTooltip: true,
    addLegend: false,
    metric: {
      percentageMode: false,
      useRanges: false,
      colorSchema: 'Green to Red',
      metricColorMode: 'None',
      colorsRange: [{ from: 0, to: 10000 }],
      labels: { show: true },
      invertColors: false,
      style: { bgFill: '#000', bgColor: false, labelColor: false, subText: '', fontSize: showsDates ? 16 : 32 },
    },
  };
}

function table(_: Chart, flavour: Flavour): object {
  return {
    perPage: 10,
    showPartialRows: false,
    showMetricsAtAllLevels: false,
    showTotal: false,
    totalFunc: 'sum',
    percentageCol: '',
    // It holds the export to CSV. Kibana's migration adds it to the older form.
    showToolbar: flavour === 'kibana-9' || undefined,
  };
}

/** Bars, never lines: a line would be drawn across the time in which nothing was logged. */
function histogram({ metrics, splits = [] }: Chart): object {
  const label = metrics.length > 1 ? '' : metrics[0]?.label;
  const axis = { show: true, style: {} };
  return {
    type: 'histogram',
    grid: { categoryLines: false },
    categoryAxes: [
      {
        ...axis,
        id: 'CategoryAxis-1',
        type: 'category',
        position: 'bottom',
        scale: { type: 'linear' },
        labels: { show: true, filter: true, truncate: 100 },
        title: {},
      },
    ],
    valueAxes: [
      {
        ...axis,
        id: 'ValueAxis-1',
        name: 'LeftAxis-1',
        type: 'value',
        position: 'left',
        scale: { type: 'linear', mode: 'normal' },
        labels: { show: true, rotate: 0, filter: false, truncate: 100 },
        title: { text: label },
      },
    ],
    seriesParams: metrics.map((series, index) => ({
      show: true,
      type: 'histogram',
      mode: 'stacked',
      data: { label: series.label, id: String(index + 1) },
      valueAxis: 'ValueAxis-1',
      drawLinesBetweenPoints: true,
      lineWidth: 2,
      showCircles: true,
    })),
    addTooltip: true,
    addLegend: splits.length + metrics.length > 2,
    legendPosition: 'bottom',
    times: [],
    addTimeMarker: false,
    labels: { show: false },
    thresholdLine: { show: false, value: 10, width: 1, style: 'full', color: '#E7664C' },
  };
}

function pie(): object {
  return {
    type: 'pie',
    addTooltip: true,
    addLegend: true,
    legendPosition: 'bottom',
    isDonut: true,
    labels: { show: true, values: true, last_level: true, truncate: 100 },
  };
}

export const CHART_PARAMS: Readonly<Record<Chart['type'], (chart: Chart, flavour: Flavour) => object>> = {
  metric,
  table,
  histogram,
  pie,
};
