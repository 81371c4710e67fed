// Package dashboard tests the service's web page in a real browser.
package dashboard
