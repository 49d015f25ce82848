import "./copy.js";
import "./dialogs.js";
import "./generator.js";
import "./import.js";
import "./keys.js";
import "./list.js";
import "./menu.js";
import "./pane.js";
import "./times.js";
import { connect } from "./live.js";

connect();
