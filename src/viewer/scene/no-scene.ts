import type { PageContent } from "../../io/page/content.js";
import { emptyState } from "../ui/parts.js";
import type { Panel } from "../ui/tabs.js";

export const noScene = ({ whyNoScene = "" }: PageContent): Panel => ({
  body: [emptyState("cube", "The mesh cannot be shown", whyNoScene)],
});
