// Package e2e tests the whole program: as a process, in a browser, and against third-party clients.
//
// The tests are parallel, except for those that keep every processor busy or change the environment.
package e2e
