// The pages load plotly.js as a plain script, so it is the one global that a module may use.
declare const Plotly: {
  newPlot(element: HTMLElement, traces: object[], layout?: object, config?: object): Promise<HTMLElement>;
  purge(element: HTMLElement): void;
};
