// Serves Google's in-process Pub/Sub fake on the loopback port given as the only argument.
package main

import (
	"os"

	"cloud.google.com/go/pubsub/v2/pstest"
)

func main() {
	pstest.NewServerWithAddress("127.0.0.1:" + os.Args[1])
	select {}
}
