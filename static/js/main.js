// select.js comes first, so that it can stop a click on a row from reaching the other modules.
import "./select.js";

// event-url.js comes before filter.js, so that it can stop Back from reloading the list.
import "./event-url.js";

import "./chart.js";
import "./clicks.js";
import "./columns.js";
import "./copy.js";
import "./dialogs.js";
import "./event-menu.js";
import "./encode.js";
import "./field-errors.js";
import "./fields.js";
import "./filter.js";
import "./flows.js";
import "./format.js";
import "./generator.js";
import "./histogram.js";
import "./import.js";
import "./keys.js";
import "./list.js";
import "./menu.js";
import "./outcomes.js";
import "./pane.js";
import "./pane-width.js";
import "./place.js";
import "./placeholders.js";
import "./proxy.js";
import "./rejected.js";
import "./searches.js";
import "./sources.js";
import "./submission.js";
import "./suggest.js";
import "./times.js";
import "./typing.js";
import "./value-menu.js";
import { restoreEdits } from "./edits.js";
import { connect } from "./live.js";

restoreEdits();
connect();
