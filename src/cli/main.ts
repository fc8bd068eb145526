#!/usr/bin/env node
import { followParent, needsRestart, restart } from "./restart.js";
import { supervise } from "./supervisor.js";

followParent();
if (needsRestart()) void restart();
else supervise();
