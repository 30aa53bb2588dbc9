# The MLflow server of dashboards/mlflow.sh. It needs the Secret weeklong-mlflow: see shared.yaml.
# `kubectl port-forward service/weeklong-mlflow 5000` reaches it.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: weeklong-mlflow
spec:
  accessModes: [ReadWriteOnce] # a disk, since SQLite is not safe on a network file system
  resources:
    requests:
      storage: 100Gi
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: weeklong-mlflow
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: weeklong-mlflow}
  template:
    metadata:
      labels: {app.kubernetes.io/name: weeklong-mlflow, app.kubernetes.io/part-of: weeklong}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, fsGroup: 1000, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: mlflow
          image: weeklong:0.3.0
          command:
            - dashboards/mlflow.sh
            - /mlflow/state
            - --host=0.0.0.0
            - --allowed-hosts=weeklong-mlflow:5000,localhost:5000,127.0.0.1:5000
          env:
            - name: MLFLOW_AUTH_ADMIN_PASSWORD
              valueFrom:
                secretKeyRef: {name: weeklong-mlflow, key: MLFLOW_TRACKING_PASSWORD}
          ports: [{name: http, containerPort: 5000}]
          readinessProbe:
            tcpSocket: {port: http}
          resources:
            requests: {cpu: 500m, memory: 2Gi}
            limits: {memory: 4Gi}
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: state, mountPath: /mlflow}]
      volumes:
        - name: state
          persistentVolumeClaim: {claimName: weeklong-mlflow}
---
apiVersion: v1
kind: Service
metadata:
  name: weeklong-mlflow # as "mlflow", it would make Kubernetes set MLFLOW_PORT, which MLflow reads
spec:
  selector: {app.kubernetes.io/name: weeklong-mlflow}
  ports: [{name: http, port: 5000, targetPort: http}]
