const figures = JSON.parse(document.getElementById("figures").textContent);
const plots = [...document.querySelectorAll(".plot")];

// One at a time, so that the page can be read while the rest are drawn.
(async () => {
  plots.forEach((plot, place) => (plot.style.height = `${figures[place].layout.height}px`));
  for (const [place, plot] of plots.entries()) {
    await Plotly.newPlot(plot, figures[place]);
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = plots.length;
})();
