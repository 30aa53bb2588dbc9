# A standing cluster for `ray job submit`. Workers come when a job needs them and go when they are idle.
# That takes version 2 of the autoscaler. Give --workers, since the default is the GPUs that are running, or one.
#   kubectl apply -f cluster/kuberay/ray-cluster.yaml
#   kubectl port-forward service/weeklong-head-svc 8265 &
#   export RAY_AUTH_MODE=token
#   export RAY_AUTH_TOKEN=$(kubectl get secret weeklong-ray -o jsonpath='{.data.auth_token}' | base64 -d)
#   ray job submit --address http://127.0.0.1:8265 -- python jobs/pretrain.py --data /shared/shards --workers 8
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: weeklong
spec:
  rayVersion: "2.61.0"
  authOptions: {mode: token, secretName: weeklong-ray}
  enableInTreeAutoscaling: true
  autoscalerOptions:
    version: v2 # which says when it cannot start what a job asks for
    idleTimeoutSeconds: 300
    securityContext: &unprivileged {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
  headGroupSpec:
    rayStartParams: {num-cpus: "0", disable-usage-stats: "true"} # the head runs drivers, and no tasks
    template:
      metadata: &metadata
        labels: {app.kubernetes.io/part-of: weeklong}
      spec:
        restartPolicy: Never
        securityContext: &user
          runAsNonRoot: true
          fsGroup: 1000
          fsGroupChangePolicy: OnRootMismatch # or each pod would first walk through every shard
          seccompProfile: {type: RuntimeDefault}
        volumes: &volumes
          - name: shared
            persistentVolumeClaim: {claimName: weeklong-shared}
        containers:
          - &ray
            name: ray
            image: weeklong:0.3.0
            envFrom:
              - configMapRef: {name: weeklong}
              - secretRef: {name: weeklong-mlflow}
              - secretRef: {name: weeklong-s3, optional: true}
            volumeMounts: [{name: shared, mountPath: /shared}]
            securityContext: *unprivileged
            resources:
              limits: {cpu: "4", memory: 16Gi}
  workerGroupSpecs:
    - groupName: cpu
      replicas: 0
      minReplicas: 0
      maxReplicas: 8
      rayStartParams: {}
      template:
        metadata: *metadata
        spec:
          restartPolicy: Never # the autoscaler takes each pod for one Ray node, and replaces it
          securityContext: *user
          volumes: *volumes
          containers:
            - <<: *ray
              resources:
                limits: {cpu: "16", memory: 32Gi}
    - groupName: gpu
      replicas: 0
      minReplicas: 0
      maxReplicas: 8
      rayStartParams: {}
      template:
        metadata: *metadata
        spec:
          restartPolicy: Never
          securityContext: *user
          volumes: *volumes
          tolerations: [{key: nvidia.com/gpu, operator: Exists, effect: NoSchedule}]
          containers:
            - <<: *ray
              resources:
                limits: {cpu: "8", memory: 32Gi, nvidia.com/gpu: "1"}
