apiVersion: apps/v1
kind: Deployment
metadata:
  name: ingestion
spec:
  selector: {matchLabels: {app.kubernetes.io/name: ingestion}}
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  template:
    metadata:
      labels: {app.kubernetes.io/name: ingestion}
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: {matchLabels: {app.kubernetes.io/name: ingestion}}
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 75
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      volumes:
        - {name: tmp, emptyDir: {}}
      containers:
        - name: ingestion
          image: pvassay:0.1.0
          command: [pvassay, serve, ingestion, --host, 0.0.0.0, --port, "8001"]
          envFrom:
            - configMapRef: {name: settings}
            - secretRef: {name: secret-settings, optional: true}
          env:
            - name: POSTGRES_PASSWORD
              valueFrom: {secretKeyRef: {name: secrets, key: POSTGRES_PASSWORD}}
            - name: REDIS_PASSWORD
              valueFrom: {secretKeyRef: {name: secrets, key: REDIS_PASSWORD}}
            - {name: PVASSAY_DATABASE_URL, value: "postgresql://pvassay:$(POSTGRES_PASSWORD)@postgres:5432/pvassay"}
            - {name: PVASSAY_REDIS_URL, value: "redis://:$(REDIS_PASSWORD)@redis:6379/0"}
            - {name: PVASSAY_DATABASE_CONNECTIONS, value: "12"}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 3Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          ports:
            - {name: http, containerPort: 8001}
          startupProbe:
            httpGet: {path: /health/ready, port: http}
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 90
          readinessProbe:
            httpGet: {path: /health/ready, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /health/live, port: http}
            periodSeconds: 15
            timeoutSeconds: 10
            failureThreshold: 4
          lifecycle:
            preStop: {exec: {command: [sleep, "15"]}}  # until callers have learned that it is leaving
---
apiVersion: v1
kind: Service
metadata:
  name: ingestion
spec:
  clusterIP: None  # the name gives each ready pod, and the gateway chooses among them
  selector: {app.kubernetes.io/name: ingestion}
  ports:
    - {name: http, port: 8001, targetPort: http}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: ingestion
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: ingestion}
  minReplicas: 2
  maxReplicas: 8
  metrics:
    - type: Resource
      resource: {name: cpu, target: {type: Utilization, averageUtilization: 70}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: ingestion
spec:
  maxUnavailable: 1
  selector: {matchLabels: {app.kubernetes.io/name: ingestion}}
