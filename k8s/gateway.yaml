apiVersion: apps/v1
kind: Deployment
metadata:
  name: gateway
spec:
  selector: {matchLabels: {app.kubernetes.io/name: gateway}}
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  template:
    metadata:
      labels: {app.kubernetes.io/name: gateway}
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: {matchLabels: {app.kubernetes.io/name: gateway}}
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
        - name: gateway
          image: pvassay:0.1.0
          command: [pvassay, serve, gateway, --host, 0.0.0.0, --port, "8000"]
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
            - {name: PVASSAY_DATABASE_CONNECTIONS, value: "4"}
            - {name: PVASSAY_INGESTION_URL, value: "http://ingestion:8001"}
            - {name: PVASSAY_CAPACITY_URL, value: "http://capacity:8002"}
            - {name: PVASSAY_IV_URL, value: "http://iv:8003"}
            - {name: PVASSAY_CPV_URL, value: "http://cpv:8004"}
            - {name: PVASSAY_FORECAST_URL, value: "http://forecast:8005"}
            - name: PVASSAY_ADMIN_KEY
              valueFrom: {secretKeyRef: {name: secrets, key: PVASSAY_ADMIN_KEY}}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
          resources:
            requests: {cpu: 500m, memory: 256Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          ports:
            - {name: http, containerPort: 8000}
          startupProbe:
            httpGet: {path: /health/ready, port: http}
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 90
          readinessProbe:  # without the database it must still answer 503 with Retry-After
            httpGet: {path: /health/live, port: http}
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
  name: gateway
spec:
  selector: {app.kubernetes.io/name: gateway}
  ports:
    - {name: http, port: 8000, targetPort: http}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: gateway
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: gateway}
  minReplicas: 2
  maxReplicas: 6
  metrics:
    - type: Resource
      resource: {name: cpu, target: {type: Utilization, averageUtilization: 70}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: gateway
spec:
  maxUnavailable: 1
  selector: {matchLabels: {app.kubernetes.io/name: gateway}}
