# One pretraining on a cluster of its own, which is deleted when the job ends.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: weeklong-pretrain
spec:
  entrypoint: python jobs/pretrain.py --data /shared/shards --recipe simclr --name cohort-simclr --workers 4
  # If no node has room for a worker, the job fails with the reason PreRunningDeadlineExceeded. This needs KubeRay 1.6.
  preRunningDeadlineSeconds: 1800
  backoffLimit: 3 # each try gets a new cluster, and the same --name goes on from its checkpoint
  shutdownAfterJobFinishes: true
  ttlSecondsAfterFinished: 300
  submitterPodTemplate:
    metadata: &metadata
      labels: {app.kubernetes.io/part-of: weeklong}
    spec:
      restartPolicy: Never
      securityContext: &user
        runAsNonRoot: true
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch # or each pod would first walk through every shard
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: submitter
          image: &image weeklong:0.3.0
          securityContext: &unprivileged {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          resources:
            limits: {cpu: 500m, memory: 1Gi}
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions: {mode: token, secretName: weeklong-ray}
    headGroupSpec:
      rayStartParams: {num-cpus: "0", disable-usage-stats: "true"}
      template:
        metadata: *metadata
        spec:
          securityContext: *user
          volumes: &volumes
            - name: shared
              persistentVolumeClaim: {claimName: weeklong-shared}
          containers:
            - &ray
              name: ray
              image: *image
              envFrom:
                - configMapRef: {name: weeklong}
                - secretRef: {name: weeklong-mlflow}
                - secretRef: {name: weeklong-s3, optional: true}
              volumeMounts: [{name: shared, mountPath: /shared}]
              securityContext: *unprivileged
              resources:
                limits: {cpu: "4", memory: 16Gi}
    workerGroupSpecs:
      - groupName: gpu
        replicas: 4 # as many as --workers
        minReplicas: 4
        maxReplicas: 4
        rayStartParams: {}
        template:
          metadata: *metadata
          spec:
            securityContext: *user
            volumes: *volumes
            tolerations: [{key: nvidia.com/gpu, operator: Exists, effect: NoSchedule}]
            containers:
              - <<: *ray
                resources:
                  limits: {cpu: "8", memory: 32Gi, nvidia.com/gpu: "1"}
