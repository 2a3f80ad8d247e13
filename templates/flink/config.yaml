# Settings for a Flink 1.20 session cluster that runs mtcsc, over Flink's own conf/config.yaml.

jobmanager.rpc.address: jobmanager
jobmanager.bind-host: 0.0.0.0
jobmanager.memory.process.size: 1600m
rest.bind-address: 0.0.0.0

taskmanager.bind-host: 0.0.0.0
taskmanager.numberOfTaskSlots: 2
taskmanager.memory.process.size: 2g
# Beam's gRPC buffers live outside the heap. Flink's managed memory serves only batch jobs here.
taskmanager.memory.task.off-heap.size: 256m
taskmanager.memory.managed.fraction: 0.2
# A batch job runs several shuffles at once, and by default each wants 16 MB for itself.
taskmanager.memory.network.min: 256m
taskmanager.memory.network.max: 256m
taskmanager.network.sort-shuffle.min-buffers: 128

# Every node must see these folders. On several machines, use a bucket or a network file system.
execution.checkpointing.dir: file:///state/checkpoints
execution.checkpointing.savepoint-dir: file:///state/savepoints
state.backend.type: hashmap

# Never give up: restart from the latest checkpoint, more slowly while failures continue.
restart-strategy.type: exponential-delay
restart-strategy.exponential-delay.initial-backoff: 1s
restart-strategy.exponential-delay.max-backoff: 1min
