// A program sees the types of all messages only if the declarations of every protocol are loaded.
import "../fem/dofs/messages.js";
import "../linalg/direct/messages.js";
import "../linalg/messages.js";
import "../linalg/multigrid/messages.js";
import "../mesh/adapt/messages.js";
import "../mesh/distribution/messages.js";
import "../mesh/forest/messages.js";
import "../mesh/ghosts/messages.js";
import "../mesh/points/messages.js";
import "../mesh/queries/messages.js";
import "../messages/messages.js";
