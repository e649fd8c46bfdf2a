// Each region's biomass and risk, on scales that the regions share.
function drawRegions(trial, chosen) {
  const regions = data.fans[trial].regions;
  const bands = regions.flatMap((fans) => withFutures.map(({ number }) => unpack(fans.paths[number].b_bref).subarray(0, 5 * fans.years.length)));
  const pasts = regions.map((fans) => fans.past.b_bref?.bands[4] ?? []);
  const risks = regions.flatMap((fans) => withFutures.map(({ number }) => unpack(fans.risk[number])));
  regions.forEach((fans, k) => {
    const [biomass, risk] = document.querySelectorAll(`[data-region="${k}"]`);
    const shared = { fans, rules: withFutures, chosen, width: widthOf(biomass), height: 220 };
    biomass.replaceChildren(futuresChart({ ...shared, name: "b_bref", top: 1.1 * extent([...bands, ...pasts, [1]])[1] }));
    risk.replaceChildren(riskChart({ ...shared, top: Math.min(1.1 * extent([...risks, [5]])[1], 102) }));
  });
}
