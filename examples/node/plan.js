// Plans with a call, simulates the plan as a job, and shows how bad input is reported.

import { randomUUID } from "node:crypto";

import { Client, HedgeplanError } from "./client.js";

const pump = { id: "pump", holding_cost: [2], backlog_cost: [15] };
const periods = [90, 120, 150].map((mean) => ({ normal: { mean, std_dev: 20 } }));
const problem = {
  staging: "STAGING_ROLLING",
  periods: 3,
  committed_periods: 2,
  products: [pump],
  resources: [{ id: "line", regular_capacity: [130] }],
  demand: { independent: { series: [{ product: "pump", periods }] } },
};

async function main(client) {
  const { commitments } = await client.call("PlanProduction", { problem }, { seconds: 30 });
  console.log(`Make ${commitments[0].values.map(Math.round).join(", then ")}`);

  const { job } = await client.call("SubmitJob", {
    request: { simulate_production: { problem, commitments, sampling: { count: 100_000 } } },
    idempotency_key: randomUUID(), // Sent again after a lost answer, it gives the same job.
  });
  const { cost, path_count } = (await client.wait(job.id)).simulate_production;
  console.log(`Mean cost ${Math.round(cost.mean)} over ${path_count} paths`);

  try {
    const products = [{ ...pump, holding_cost: [-2] }];
    await client.call("PlanProduction", { problem: { ...problem, products } });
  } catch (error) {
    if (error.code !== "INVALID_ARGUMENT") throw error;
    console.log(`Refused, at ${error.field}`);
  }
}

const { HEDGEPLAN_SERVER = "127.0.0.1:50051", HEDGEPLAN_TOKEN } = process.env;
const client = new Client(HEDGEPLAN_SERVER, { token: HEDGEPLAN_TOKEN });
try {
  await main(client);
} catch (error) {
  if (!(error instanceof HedgeplanError)) throw error;
  console.error(`${error.code}: ${error.message}`);
  process.exitCode = 1;
} finally {
  client.close();
}
