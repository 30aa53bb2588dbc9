import time

import ray

from weeklong.compute.messages import message_queue, send, waiting_messages


def test_a_task_that_sends_messages_keeps_its_cores(ray_cluster):
    def work(messages, name):
        for _ in range(20):
            send(messages, name)
            time.sleep(0.05)
        messages.size()  # by now all its messages have arrived

    with message_queue() as messages:
        task = ray.remote(num_cpus=int(ray.cluster_resources()["CPU"]))(work)
        ray.get([task.remote(messages, name) for name in "ab"])
        assert "".join(waiting_messages(messages)) in ("a" * 20 + "b" * 20, "b" * 20 + "a" * 20)
